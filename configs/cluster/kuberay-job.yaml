# One scsim run on Kubernetes, for KubeRay 1.6 or newer. Checked against Ray's schemas, and
# NOT RUN ON A CLOUD.
#
# You provide:
#   - an image with scsim, built on rayproject/ray (see docs/cluster.md), in place of scsim:latest;
#   - a volume claim named scsim-work that holds problem.yaml and its tables.
#
#   kubectl apply -f kuberay-job.yaml
#
# The result and its checkpoint land on the volume. If the head is lost, KubeRay starts a new
# cluster and --resume goes on from the checkpoint.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: scsim
  namespace: default
spec:
  # Exit code 3 is a finding, with a saved result. It must not count as a failure to retry.
  # Ray 2.54 puts the words in double quotes for another shell, which would expand a `$?`.
  entrypoint: >-
    python -c 'import subprocess, sys; code = subprocess.call(sys.argv[1:]);
    sys.exit(0 if code == 3 else code)'
    scsim run /work/problem.yaml --set search.islands=32 -o /work/result.nc --resume
  backoffLimit: 3
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # no islands here: the cores are the driver's
      template:
        spec:
          securityContext:
            fsGroup: 100 # the group of the image's user, who writes the result
          containers:
            - name: head
              image: scsim:latest
              resources:
                requests: { cpu: "2", memory: 8Gi }
                limits: { cpu: "2", memory: 8Gi }
              volumeMounts:
                - { name: work, mountPath: /work }
          volumes:
            - name: work
              persistentVolumeClaim: { claimName: scsim-work }
    workerGroupSpecs:
      - groupName: islands # these need no files, and may be spot machines
        replicas: 1
        minReplicas: 1
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: scsim:latest
                resources:
                  requests: { cpu: "8", memory: 16Gi }
                  limits: { cpu: "8", memory: 16Gi }
