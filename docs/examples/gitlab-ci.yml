# Checks your network from GitLab CI, for example on a schedule.
#
# Under Settings > CI/CD > Variables, set IMSUE_IMSI and IMSUE_PCSCF, and, as masked and protected
# variables, IMSUE_K and IMSUE_OPC. imsue reads them from the environment, so no key is in a command
# line. IMSUE_BSF and IMSUE_XCAP_ROOT add the GBA and XCAP cases.
#
# The runner needs CAP_NET_RAW, and a route to the P-CSCF without NAT: with the Docker executor,
# network_mode = "host".
ims-check:
  image: registry.example.org/imsue:latest # Debian 12 with the imsue package
  tags: [ims-lab]
  resource_group: ims-test-subscriber # two runs as one subscriber would disturb each other
  script:
    - imsue check --junit imsue.xml --html imsue.html --pcap imsue.pcapng
  allow_failure:
    exit_codes: 7 # no case failed, but one was inconclusive
  artifacts:
    when: always
    expire_in: 30 days
    paths: [imsue.html, imsue.pcapng]
    reports:
      junit: imsue.xml
