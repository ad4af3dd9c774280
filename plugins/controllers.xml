<library path="pkm_projected_controller">
  <class name="pkm/ProjectedController" type="pkm::ProjectedController"
    base_class_type="controller_interface::ControllerInterface">
    <description>Effort control under which redundant motors do not fight.</description>
  </class>
</library>
