"""Stage 2: closed forms for people to read. No kernel waits on this stage."""
