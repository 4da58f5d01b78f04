"""The run folder: samples as they finish, finished runs, and earlier runs."""
