"""Fixed plans for expected profit or its CVaR."""
