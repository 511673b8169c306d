"""The Kalman-Takens filter: predict, update, and adapt Q and R."""
