# A head and up to four spot machines on AWS, for Ray's cluster launcher. Checked against Ray's
# schemas, and NOT RUN ON A CLOUD. The machines cost money until `ray down`.
#
# From scsim's checkout, with boto3 installed and your problem in the folder `study`:
#
#   pip wheel --no-deps --wheel-dir dist .
#   ray up configs/cluster/aws-launcher.yaml
#   ray rsync-up configs/cluster/aws-launcher.yaml study/ study/
#   ray exec configs/cluster/aws-launcher.yaml \
#     'scsim run study/problem.yaml --set search.islands=32 --ray auto --resume'
#   ray rsync-down configs/cluster/aws-launcher.yaml result.nc result.nc
#   ray down configs/cluster/aws-launcher.yaml
cluster_name: scsim
max_workers: 4
idle_timeout_minutes: 5

provider:
  type: aws
  region: eu-west-1
  cache_stopped_nodes: false
auth:
  ssh_user: ubuntu
docker:
  image: rayproject/ray:2.61.0-py311-cpu
  container_name: scsim

# One family of machines throughout, since other processors may round differently.
head_node_type: head
available_node_types:
  head:
    resources: { CPU: 0 } # no islands here: the cores are the driver's
    node_config:
      InstanceType: m6i.xlarge
      BlockDeviceMappings: &disk
        - DeviceName: /dev/sda1
          Ebs: { VolumeSize: 140 }
  islands:
    min_workers: 0
    max_workers: 4
    resources: { CPU: 8 }
    node_config:
      InstanceType: m6i.2xlarge
      InstanceMarketOptions: { MarketType: spot }
      BlockDeviceMappings: *disk

file_mounts:
  /home/ray/wheels: dist
setup_commands:
  - pip install /home/ray/wheels/scsim_recovery-*.whl
  # pip skips a wheel whose version is installed, even if it was rebuilt.
  - pip install --force-reinstall --no-deps /home/ray/wheels/scsim_recovery-*.whl
