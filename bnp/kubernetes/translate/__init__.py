"""A cluster and its rules as an instance. `translation` runs every step from the files on."""
