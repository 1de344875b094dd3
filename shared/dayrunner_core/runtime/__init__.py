"""How services are run: their protocol with a host, their plug-ins, and which deployment decides."""
