# Needs the KubeRay operator, the image of the Dockerfile beside this file, and a token:
#     openssl rand -hex 32 | tr -d '\n' | kubectl create secret generic rkodist-token --from-file=auth_token=/dev/stdin
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: rkodist-runs
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi
---
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: rkodist
spec:
  rayVersion: "2.61.0"
  enableInTreeAutoscaling: true
  autoscalerOptions:
    idleTimeoutSeconds: 60
    # The autoscaler has a container of its own, which needs the token too.
    env: &environment
      - name: RAY_AUTH_MODE
        value: token
      - name: RAY_AUTH_TOKEN
        valueFrom:
          secretKeyRef:
            name: rkodist-token
            key: auth_token
      - name: RAY_USAGE_STATS_ENABLED
        value: "0"
  headGroupSpec:
    rayStartParams:
      num-cpus: "0"  # its cores are for the coordinator
      disable-usage-stats: "true"
    template:
      spec:
        securityContext:
          fsGroup: 1000
        containers:
          - name: ray-head
            image: &image rkodist:0.3.0  # put your registry in front
            env: *environment
            resources:
              requests: {cpu: "2", memory: 8Gi}
              limits: {cpu: "2", memory: 8Gi}
            volumeMounts:
              - name: runs
                mountPath: /runs
        volumes:
          # Run folders outlive the head, so that a run can be resumed.
          - name: runs
            persistentVolumeClaim:
              claimName: rkodist-runs
  workerGroupSpecs:
    - groupName: islands
      replicas: 0
      minReplicas: 0
      maxReplicas: 64  # a run without --workers grows the cluster to this
      rayStartParams: {}
      template:
        spec:
          containers:
            - name: ray-worker
              image: *image
              env: *environment
              resources:
                requests: {cpu: "8", memory: 16Gi}
                limits: {cpu: "8", memory: 16Gi}
