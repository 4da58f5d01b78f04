"""The checks that `verify` makes before it trusts a result. docs/checks.md describes each."""
