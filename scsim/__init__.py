"""Supply chain recovery plans under uncertainty, and how often they really hold."""

__version__ = "0.1.0"
