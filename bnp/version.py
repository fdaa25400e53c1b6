"""The number of this release. The package's metadata takes it from here."""

VERSION = "0.4.0"
