"""The messages of the gRPC contract, written by scripts/generate-python-stubs."""
