"""The built-in modulations, with their constellations and exact error rates."""

import issim


@issim.hookimpl
def issim_modulations() -> dict[str, str]:
    return {
        "bpsk": ".regular:Bpsk",
        "qpsk": ".regular:Qpsk",
        "8psk": ".regular:Psk8",
        "16psk": ".regular:Psk16",
        "pam4": ".regular:Pam4",
        "pam8": ".regular:Pam8",
        "16qam": ".regular:Qam16",
        "64qam": ".regular:Qam64",
        "256qam": ".regular:Qam256",
        "1024qam": ".regular:Qam1024",
        "4096qam": ".regular:Qam4096",
        "32qam": ".cross:Qam32",
        "128qam": ".cross:Qam128",
        "16apsk": ".apsk:Apsk16",
        "32apsk": ".apsk:Apsk32",
        "file": ".from_file:FromFile",
    }
