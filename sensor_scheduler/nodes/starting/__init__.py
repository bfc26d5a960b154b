"""How a node's process is started and stopped, with or without `ros2 launch`."""
