"""What `verify` asks of a result before it trusts it. docs/checks.md describes each check."""
