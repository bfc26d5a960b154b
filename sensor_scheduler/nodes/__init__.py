"""The ROS nodes, which are thin rclpy shells around `runtime`. No other package imports ROS."""
