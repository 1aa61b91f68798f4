"""One module for each call that recovers a signal, with what those calls share."""
