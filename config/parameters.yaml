# Every node's parameters, at their defaults. Copy this file, change it, and start with
#   ros2 launch tray_planner refill.launch.py params_file:=my_parameters.yaml
# Units are metres and seconds. docs/ros-interface.md explains each one.

/**/camera:
  ros__parameters:
    station: ""
    frame: world
    source: auto
    nominal_calibration: false
    # Images.
    settle_time: 0.5
    look_period: 0.5
    # The station file.
    state_file: ""

/**/planner:
  ros__parameters:
    station: ""
    frame: world
    solver: ga
    objective: distance
    seed: 0
    time_limit: 30.0
    max_attempts: 3
    confirm_discards: auto
    log_file: ""

/**/executor:
  ros__parameters:
    station: ""
    frame: world
    driver: trajectory
    start: auto
    speed_override: 1.0
    dry_run: false
    position_tolerance: 0.001
    arrival_timeout: 3.0
    max_wait: 120.0
    # The trajectory and MoveIt drivers.
    joints: [x_joint, y_joint, z_joint]
    joint_signs: [1.0, 1.0, 1.0]
    joint_offsets: [0.0, 0.0, 0.0]
    gripper_joint: gripper_joint
    gantry_controller: gantry_controller
    gripper_controller: gripper_controller
    feedback_timeout: 1.0
    grip_sensing: auto
    # The MoveIt driver. See docs/moveit.md.
    moveit_group: gantry
    moveit_tip_link: tip
    moveit_gripper_links: jaw
    moveit_timeout: 10.0
    # The GRBL driver, which takes feedback_timeout too. See docs/grbl.md.
    port: ""
    baud_rate: 115200
    homing: true
    work_offset: [0.0, 0.0, 0.0]
    gripper_close_code: M8
    gripper_open_code: M9

/**/visualizer:
  ros__parameters:
    station: ""
    frame: world
    rate: 10.0
    joints: [x_joint, y_joint, z_joint]
    joint_signs: [1.0, 1.0, 1.0]
    joint_offsets: [0.0, 0.0, 0.0]
    gripper_joint: gripper_joint

/**/simulator:
  ros__parameters:
    station: ""
    frame: world
    speed: 1.0
    frame_rate: 4.0
    failed_pick_rate: 0.0
    slip_rate: 0.0
    seed: 0
    state_file: ""
