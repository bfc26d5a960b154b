<?xml version="1.0" encoding="UTF-8"?>
<!-- As quick_discovery.xml, but messages arrive by UDP on loopback and not by shared memory. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="loopback_only" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
      </defaultUnicastLocatorList>
      <builtin>
        <discovery_config>
          <leaseAnnouncement>
            <sec>0</sec>
            <nanosec>300000000</nanosec>
          </leaseAnnouncement>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
