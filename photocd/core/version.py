"""The version of photocd."""

VERSION = "0.7.0"
