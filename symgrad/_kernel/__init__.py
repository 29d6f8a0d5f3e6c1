"""Drive the stages in order, from a request to a `Kernel` that can be called or exported."""
