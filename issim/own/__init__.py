"""A user's own link: from a function, and from a script that builds one."""
