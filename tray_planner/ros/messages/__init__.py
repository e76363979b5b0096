"""Between ROS messages and the model, and the QoS that they travel with."""
