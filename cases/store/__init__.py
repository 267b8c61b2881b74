"""The results folder: paths, checkpoints and the manifest."""
