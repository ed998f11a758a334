"""Error rates from recorded samples, through a model of their tail."""
