<?xml version="1.0"?>
<!-- Runs ros2_control's controller manager inside Gazebo. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="gazebo_control" params="controllers namespace:=/">
    <gazebo>
      <plugin filename="gz_ros2_control-system" name="gz_ros2_control::GazeboSimROS2ControlPlugin">
        <parameters>${controllers}</parameters>
        <!-- The share of a joint's error that each update removes. At the default of 0.1 the
             tip trails its trajectory by ten updates. -->
        <position_proportional_gain>0.5</position_proportional_gain>
        <ros>
          <namespace>${namespace}</namespace>
          <remapping>/clock:=clock</remapping>
        </ros>
      </plugin>
    </gazebo>
  </xacro:macro>
</robot>
