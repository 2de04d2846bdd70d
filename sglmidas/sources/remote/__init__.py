"""Downloads: the transport, and one client a provider."""
