"""The whole gateway without sockets, driven from one seed. `make simulate` is the long run."""
