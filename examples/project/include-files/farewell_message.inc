print Goodbye.
