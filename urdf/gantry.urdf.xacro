<?xml version="1.0"?>
<!-- A three-axis gantry whose joints read the tip's station coordinates.
     tray_planner.ros.launching.description fills in the arguments from a station file, as
     `tray-planner urdf` does. The defaults are those of config/paper.yaml. -->
<robot name="gantry" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="frame" default="world"/>
  <!-- none, mock or gazebo; the last needs the two arguments after it. -->
  <xacro:arg name="hardware" default="none"/>
  <xacro:arg name="controllers" default=""/>
  <xacro:arg name="namespace" default="/"/>

  <!-- Four numbers each: x, y, z and the gripper. -->
  <xacro:arg name="lower" default="-0.025 -0.025 0.005 -0.003"/>
  <xacro:arg name="upper" default="0.655 0.555 0.175 0.017"/>
  <xacro:arg name="speed" default="0.8 0.5 0.3 0.1"/>
  <xacro:arg name="initial" default="0 0 0.15 0.012"/>
  <!-- The gripper's joint when shut, and the camera's x, y and z. -->
  <xacro:arg name="shut" default="0.002"/>
  <xacro:arg name="camera" default="0.33 0.28 0.902802768204"/>
  <!-- Each gripper's x and y. With several: a slide's lower and upper limit, speed and stroke. -->
  <xacro:arg name="offsets" default="0 0"/>
  <xacro:arg name="slides" default="-0.005 0.11 1 0.105"/>

  <xacro:property name="slides" value="${[float(v) for v in xacro.arg('slides').split()]}"/>
  <xacro:property name="lower" value="${[float(v) for v in xacro.arg('lower').split()] + slides[0:1]}"/>
  <xacro:property name="upper" value="${[float(v) for v in xacro.arg('upper').split()] + slides[1:2]}"/>
  <xacro:property name="speed" value="${[float(v) for v in xacro.arg('speed').split()] + slides[2:3]}"/>
  <xacro:property name="initial" value="${[float(v) for v in xacro.arg('initial').split()] + slides[3:4]}"/>
  <xacro:property name="offsets" value="${[float(v) for v in xacro.arg('offsets').split()]}"/>
  <xacro:property name="grippers" value="${len(offsets) // 2}"/>
  <xacro:property name="camera" value="${[float(v) for v in xacro.arg('camera').split()]}"/>
  <xacro:property name="shut" value="$(arg shut)"/>
  <xacro:property name="hardware" value="$(arg hardware)"/>

  <xacro:property name="beam" value="0.02"/>
  <xacro:property name="finger" value="0.05"/>
  <!-- The frame stands outside the travel, so that it hides no cell from the camera. -->
  <xacro:property name="xs" value="${[lower[0] + min(0, *offsets[0::2]) - 0.06,
                                      upper[0] + max(0, *offsets[0::2]) + 0.06]}"/>
  <xacro:property name="ys" value="${[lower[1] + min(0, *offsets[1::2]) - 0.06,
                                      upper[1] + max(0, *offsets[1::2]) + 0.06]}"/>
  <xacro:property name="top" value="${upper[2] + finger + 0.05}"/>
  <xacro:property name="ram" value="${top - lower[2] - finger}"/>

  <material name="frame"><color rgba="0.62 0.65 0.69 1"/></material>
  <material name="moving"><color rgba="0.20 0.36 0.62 1"/></material>
  <material name="dark"><color rgba="0.15 0.15 0.17 1"/></material>

  <xacro:macro name="box" params="at size material">
    <visual>
      <origin xyz="${at[0]} ${at[1]} ${at[2]}"/>
      <geometry><box size="${size[0]} ${size[1]} ${size[2]}"/></geometry>
      <material name="${material}"/>
    </visual>
    <collision>
      <origin xyz="${at[0]} ${at[1]} ${at[2]}"/>
      <geometry><box size="${size[0]} ${size[1]} ${size[2]}"/></geometry>
    </collision>
  </xacro:macro>

  <xacro:macro name="box_inertia" params="at size mass">
    <inertial>
      <origin xyz="${at[0]} ${at[1]} ${at[2]}"/>
      <mass value="${mass}"/>
      <inertia ixx="${mass * (size[1]**2 + size[2]**2) / 12}" ixy="0" ixz="0"
               iyy="${mass * (size[0]**2 + size[2]**2) / 12}" iyz="0"
               izz="${mass * (size[0]**2 + size[1]**2) / 12}"/>
    </inertial>
  </xacro:macro>

  <xacro:macro name="box_link" params="name at size mass material">
    <link name="${name}">
      <xacro:box at="${at}" size="${size}" material="${material}"/>
      <xacro:box_inertia at="${at}" size="${size}" mass="${mass}"/>
    </link>
  </xacro:macro>

  <xacro:macro name="fixed" params="parent child xyz:='0 0 0' rpy:='0 0 0'">
    <joint name="${child}_joint" type="fixed">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
    </joint>
  </xacro:macro>

  <!-- The executor keeps to the station's speeds itself, so the limits here lie above them.
       From Kilted on, ros2_control reports an error for each command that jitter takes past one.
       In Gazebo, a joint that reaches its limit runs on to its end stop and sticks there. -->
  <xacro:property name="headroom" value="${100 if hardware == 'gazebo' else 1.5}"/>

  <xacro:macro name="slide" params="name index parent child axis xyz:='0 0 0'">
    <joint name="${name}" type="prismatic">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}" rpy="0 0 0"/>
      <axis xyz="${axis}"/>
      <limit lower="${lower[index]}" upper="${upper[index]}" velocity="${headroom * speed[index]}"
             effort="1000"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="side" params="y">
    <xacro:box at="${[(xs[0] + xs[1]) / 2, y, top - beam]}"
               size="${[xs[1] - xs[0] + beam, beam, beam]}" material="frame"/>
    <xacro:box at="${[xs[0], y, (top - beam) / 2]}" size="${[beam, beam, top - beam]}"
               material="frame"/>
    <xacro:box at="${[xs[1], y, (top - beam) / 2]}" size="${[beam, beam, top - beam]}"
               material="frame"/>
  </xacro:macro>

  <link name="$(arg frame)"/>
  <xacro:fixed parent="$(arg frame)" child="base_link"/>
  <link name="base_link">
    <xacro:side y="${ys[0]}"/>
    <xacro:side y="${ys[1]}"/>
    <xacro:box_inertia at="${[(xs[0] + xs[1]) / 2, (ys[0] + ys[1]) / 2, top / 2]}"
                       size="${[xs[1] - xs[0], ys[1] - ys[0], top]}" mass="10"/>
  </link>

  <xacro:slide name="x_joint" index="0" parent="base_link" child="bridge" axis="1 0 0"/>
  <xacro:box_link name="bridge" at="${[-beam, (ys[0] + ys[1]) / 2, top]}"
                  size="${[beam, ys[1] - ys[0] + beam, beam]}" mass="2" material="moving"/>

  <xacro:slide name="y_joint" index="1" parent="bridge" child="carriage" axis="0 1 0"/>
  <xacro:box_link name="carriage" at="${[-beam / 2, 0, top]}" size="${[0.05, 0.04, 0.04]}"
                  mass="1" material="dark"/>

  <xacro:slide name="z_joint" index="2" parent="carriage" child="tip" axis="0 0 1"/>

  <xacro:macro name="fixed_finger" params="x y">
    <xacro:box at="${[x + 0.004, y, finger]}" size="${[0.024, 0.014, 0.008]}" material="dark"/>
    <xacro:box at="${[x - 0.005, y, finger / 2]}" size="${[0.002, 0.008, finger]}" material="frame"/>
  </xacro:macro>

  <!-- One jaw moves. A second would need a mimic joint, which not every physics engine has. -->
  <xacro:property name="opening" value="${1 if initial[3] > shut else -1}"/>
  <xacro:macro name="jaw" params="joint parent link xyz:='0 0 0'">
    <xacro:slide name="${joint}" index="3" parent="${parent}" child="${link}" axis="${opening} 0 0"
                 xyz="${xyz}"/>
    <xacro:box_link name="${link}" at="${[0.002 - opening * shut, 0, finger / 2]}"
                    size="${[0.002, 0.008, finger]}" mass="0.05" material="frame"/>
  </xacro:macro>

  <!-- Gripper n of a head, and all after it. The link tip_n is where it grips. -->
  <xacro:macro name="head_from" params="n">
    <xacro:slide name="slide_${n}_joint" index="4" parent="tip" child="tip_${n}" axis="0 0 1"
                 xyz="${offsets[2 * n]} ${offsets[2 * n + 1]} 0"/>
    <link name="tip_${n}">
      <xacro:fixed_finger x="0" y="0"/>
      <xacro:box at="${[0, 0, finger + slides[1] / 2]}" size="${[0.008, 0.008, slides[1]]}"
                 material="frame"/>
      <xacro:box_inertia at="${[0, 0, finger]}" size="${[0.02, 0.02, 2 * finger]}" mass="0.1"/>
    </link>
    <xacro:jaw joint="gripper_${n}_joint" parent="tip_${n}" link="jaw_${n}"/>
    <xacro:if value="${n + 1 &lt; grippers}"><xacro:head_from n="${n + 1}"/></xacro:if>
  </xacro:macro>

  <!-- The grippers hang from a bar, unless there is one, right under the ram. -->
  <xacro:property name="bar" value="${finger + (slides[1] if grippers > 1 else 0)}"/>
  <xacro:property name="bar_xs" value="${[min(0, *offsets[0::2]), max(0, *offsets[0::2])]}"/>
  <xacro:property name="bar_ys" value="${[min(0, *offsets[1::2]), max(0, *offsets[1::2])]}"/>
  <link name="tip">
    <xacro:box at="${[0, 0, bar + ram / 2]}" size="${[0.012, 0.012, ram]}" material="moving"/>
    <xacro:if value="${offsets != [0, 0]}">
      <xacro:box at="${[(bar_xs[0] + bar_xs[1]) / 2, (bar_ys[0] + bar_ys[1]) / 2, bar + 0.005]}"
                 material="moving"
                 size="${[bar_xs[1] - bar_xs[0] + beam, bar_ys[1] - bar_ys[0] + beam, 0.01]}"/>
    </xacro:if>
    <xacro:if value="${grippers == 1}">
      <xacro:fixed_finger x="${offsets[0]}" y="${offsets[1]}"/>
    </xacro:if>
    <xacro:box_inertia at="${[0, 0, (finger + ram) / 2]}" size="${[0.02, 0.02, finger + ram]}"
                       mass="0.5"/>
  </link>
  <xacro:if value="${grippers == 1}">
    <xacro:jaw joint="gripper_joint" parent="tip" link="jaw" xyz="${offsets[0]} ${offsets[1]} 0"/>
  </xacro:if>
  <xacro:if value="${grippers > 1}"><xacro:head_from n="0"/></xacro:if>

  <!-- It looks straight down with +y up in the image; the housing is behind the lens. -->
  <xacro:fixed parent="base_link" child="camera_link"
               xyz="${camera[0]} ${camera[1]} ${camera[2]}" rpy="0 ${pi / 2} ${pi / 2}"/>
  <xacro:box_link name="camera_link" at="${[-0.025, 0, 0]}" size="${[0.04, 0.04, 0.03]}"
                  mass="0.2" material="dark"/>
  <xacro:fixed parent="camera_link" child="camera_optical_frame" rpy="${-pi / 2} 0 ${-pi / 2}"/>
  <link name="camera_optical_frame"/>

  <xacro:macro name="controlled" params="name index">
    <joint name="${name}">
      <command_interface name="position"/>
      <state_interface name="position">
        <param name="initial_value">${initial[index]}</param>
      </state_interface>
      <state_interface name="velocity">
        <param name="initial_value">0.0</param>
      </state_interface>
    </joint>
  </xacro:macro>

  <xacro:macro name="controlled_from" params="n">
    <xacro:controlled name="gripper_${n}_joint" index="3"/>
    <xacro:controlled name="slide_${n}_joint" index="4"/>
    <xacro:if value="${n + 1 &lt; grippers}"><xacro:controlled_from n="${n + 1}"/></xacro:if>
  </xacro:macro>

  <xacro:unless value="${hardware == 'none'}">
    <ros2_control name="gantry" type="system">
      <hardware>
        <xacro:if value="${hardware == 'mock'}">
          <plugin>mock_components/GenericSystem</plugin>
        </xacro:if>
        <xacro:if value="${hardware == 'gazebo'}">
          <plugin>gz_ros2_control/GazeboSimSystem</plugin>
        </xacro:if>
      </hardware>
      <xacro:controlled name="x_joint" index="0"/>
      <xacro:controlled name="y_joint" index="1"/>
      <xacro:controlled name="z_joint" index="2"/>
      <xacro:if value="${grippers == 1}"><xacro:controlled name="gripper_joint" index="3"/></xacro:if>
      <xacro:if value="${grippers > 1}"><xacro:controlled_from n="0"/></xacro:if>
    </ros2_control>
  </xacro:unless>

  <xacro:if value="${hardware == 'gazebo'}">
    <!-- Gazebo anchors a model only to a link of this name. -->
    <xacro:unless value="${xacro.arg('frame') == 'world'}">
      <link name="world"/>
      <xacro:fixed parent="world" child="$(arg frame)"/>
    </xacro:unless>
    <xacro:include filename="gazebo.xacro"/>
    <xacro:gazebo_control controllers="$(arg controllers)" namespace="$(arg namespace)"/>
  </xacro:if>
</robot>
