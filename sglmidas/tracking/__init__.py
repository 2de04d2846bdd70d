"""The only code that imports MLflow. Internal: see docs/python.md."""
