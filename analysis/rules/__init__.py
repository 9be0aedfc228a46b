"""How good tuned ordering rules are. docs/rules.md has the figures."""
