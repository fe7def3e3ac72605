# A load run in four shards, as a Kubernetes Indexed Job.
# It needs an image with imsue in it, and the profile as a secret:
#   kubectl create secret generic imsue-profile --from-file=core.ini
apiVersion: batch/v1
kind: Job
metadata:
  name: imsue-load
spec:
  completionMode: Indexed # gives each pod JOB_COMPLETION_INDEX
  completions: 4
  parallelism: 4
  backoffLimitPerIndex: 0 # no shard runs twice, and one that fails leaves the others running
  template:
    spec:
      restartPolicy: Never
      hostNetwork: true # ESP in transport mode does not pass a NAT
      containers:
        - name: imsue
          image: registry.example.org/imsue:latest
          # A pod's log mixes both streams, so it gets the JSON alone.
          command: [sh, -c, 'exec imsue "$@" 2>/dev/termination-log', imsue]
          args: [load, --json, --profile, /etc/imsue/core.ini, --count, "40000", --rate, "4000"]
          env:
            - name: IMSUE_SHARD
              value: /4 # the same as completions
          securityContext:
            capabilities:
              add: [NET_RAW]
          resources:
            requests:
              cpu: "1"
          volumeMounts:
            - name: profile
              mountPath: /etc/imsue
              readOnly: true
      volumes:
        - name: profile
          secret:
            secretName: imsue-profile
