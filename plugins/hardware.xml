<library path="pkm_shared_memory_system">
  <class name="pkm/SharedMemorySystem" type="pkm::SharedMemorySystem"
    base_class_type="hardware_interface::SystemInterface">
    <description>Any pkm Drive, through shared memory.</description>
  </class>
</library>
