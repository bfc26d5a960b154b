console_scripts: [beacon_node, filter_node, gate_node, route_node, scheduler_node, sensor-scheduler, simulator_node]
sensor_scheduler.policies: [all, greedy, periodic, random, receding, round_robin]
sensor_scheduler.sensor_models: [bearing, linear, range, range_bearing]
