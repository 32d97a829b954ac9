"""What the algorithms need on real problems, and a textbook leaves out."""
