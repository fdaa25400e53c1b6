"""The rush hours of Luxembourg and Monaco, step by step, beside a MIP in counts."""
