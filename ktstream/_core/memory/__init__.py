"""The past: the delay vector, the history of such vectors with its FAISS index, and coarse means."""
