apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
authentication:
  x509:
    clientCAFile: '@STATE@/pki/ca.crt'
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
clusterDNS: ['@NODE_IP@']
clusterDomain: cluster.local
resolvConf: '@STATE@/resolv.conf'
volumePluginDir: '@STATE@/flex'

# The node is a guest on this machine, with cgroup v1 and perhaps without CAP_SYS_RESOURCE.
failCgroupV1: false
failSwapOn: false
cgroupDriver: cgroupfs
cgroupsPerQOS: false
enforceNodeAllocatable: []
featureGates:
  KubeletInUserNamespace: true
oomScoreAdj: 0
maxOpenFiles: 20000
evictionHard:
  memory.available: 100Mi
# An image that is collected cannot be pulled again.
imageGCHighThresholdPercent: 100
