<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="rare_announcements" is_default_profile="true">
    <rtps><builtin><discovery_config>
      <leaseAnnouncement><sec>6</sec></leaseAnnouncement>
    </discovery_config></builtin></rtps>
  </participant>
</profiles>
