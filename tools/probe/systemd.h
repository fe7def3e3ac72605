/* The datagrams of sd_notify(3), which are too little to link libsystemd for. */
#ifndef TOOLS_PROBE_SYSTEMD_H
#define TOOLS_PROBE_SYSTEMD_H

/* A socket to $NOTIFY_SOCKET, for close(); -1 if there is none. */
int systemd_connect(void);

/* Such as "READY=1". Never waits, and accepts -1. */
void systemd_notify(int fd, const char *state);

#endif
