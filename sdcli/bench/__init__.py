"""The paper's experiments and ours, beside real peers."""
