"""The version of photocd."""

VERSION = "0.8.0"
