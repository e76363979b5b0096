"""The operator's page in the browser, and the web server behind it. Needs no ROS."""
