# What `kubectl get nodes,pods -o yaml` gives, cut down to the fields that bnp reads.
apiVersion: v1
kind: List
items:
- apiVersion: v1
  kind: Node
  metadata:
    name: a-1
    labels: {kubernetes.io/hostname: a-1, topology.kubernetes.io/zone: a, node.kubernetes.io/instance-type: large}
  status:
    allocatable: {cpu: 8, memory: 32Gi, pods: 110}
- apiVersion: v1
  kind: Node
  metadata:
    name: a-2
    labels: {kubernetes.io/hostname: a-2, topology.kubernetes.io/zone: a, node.kubernetes.io/instance-type: small}
  status:
    allocatable: {cpu: 4, memory: 16Gi, pods: 110}
- apiVersion: v1
  kind: Node
  metadata:
    name: b-1
    labels: {kubernetes.io/hostname: b-1, topology.kubernetes.io/zone: b, node.kubernetes.io/instance-type: small}
  status:
    allocatable: {cpu: 4, memory: 16Gi, pods: 110}
- apiVersion: v1
  kind: Node
  metadata:
    name: b-2
    labels: {kubernetes.io/hostname: b-2, topology.kubernetes.io/zone: b, node.kubernetes.io/instance-type: small}
  status:
    allocatable: {cpu: 4, memory: 16Gi, pods: 110}
- apiVersion: v1
  kind: Node
  metadata:
    name: c-1
    labels: {kubernetes.io/hostname: c-1, topology.kubernetes.io/zone: c, node.kubernetes.io/instance-type: small}
  status:
    allocatable: {cpu: 4, memory: 16Gi, pods: 110}
- apiVersion: v1
  kind: Node
  metadata:
    name: c-2
    labels: {kubernetes.io/hostname: c-2, topology.kubernetes.io/zone: c, node.kubernetes.io/instance-type: small}
  status:
    allocatable: {cpu: 4, memory: 16Gi, pods: 110}
- apiVersion: v1
  kind: Pod
  metadata: {name: web-6b7f5-x2k9p, labels: {app: web}, ownerReferences: [{kind: ReplicaSet, name: web-6b7f5}]}
  spec: {nodeName: a-1, containers: [{resources: {requests: {cpu: 500m, memory: 512Mi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: web-6b7f5-m4tq7, labels: {app: web}, ownerReferences: [{kind: ReplicaSet, name: web-6b7f5}]}
  spec: {nodeName: b-1, containers: [{resources: {requests: {cpu: 500m, memory: 512Mi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: web-6b7f5-zr8vn, labels: {app: web}, ownerReferences: [{kind: ReplicaSet, name: web-6b7f5}]}
  spec: {nodeName: c-1, containers: [{resources: {requests: {cpu: 500m, memory: 512Mi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: catalogue-84c9d-h5w2c, labels: {app: catalogue}, ownerReferences: [{kind: ReplicaSet, name: catalogue-84c9d}]}
  spec: {nodeName: a-1, containers: [{resources: {requests: {cpu: 1, memory: 2Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: catalogue-84c9d-q9dlb, labels: {app: catalogue}, ownerReferences: [{kind: ReplicaSet, name: catalogue-84c9d}]}
  spec: {nodeName: a-2, containers: [{resources: {requests: {cpu: 1, memory: 2Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: catalogue-84c9d-t7nxs, labels: {app: catalogue}, ownerReferences: [{kind: ReplicaSet, name: catalogue-84c9d}]}
  spec: {nodeName: b-1, containers: [{resources: {requests: {cpu: 1, memory: 2Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: catalogue-84c9d-k3gfw, labels: {app: catalogue}, ownerReferences: [{kind: ReplicaSet, name: catalogue-84c9d}]}
  spec: {nodeName: c-2, containers: [{resources: {requests: {cpu: 1, memory: 2Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: search-5f6dc-v6pjm, labels: {app: search}, ownerReferences: [{kind: ReplicaSet, name: search-5f6dc}]}
  spec: {nodeName: b-2, containers: [{resources: {requests: {cpu: 3, memory: 6Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: db-0, labels: {app: db}, ownerReferences: [{kind: StatefulSet, name: db}]}
  spec: {nodeName: a-1, containers: [{resources: {requests: {cpu: 2, memory: 8Gi}}}]}
- apiVersion: v1
  kind: Pod
  metadata: {name: db-1, labels: {app: db}, ownerReferences: [{kind: StatefulSet, name: db}]}
  spec: {nodeName: c-1, containers: [{resources: {requests: {cpu: 2, memory: 8Gi}}}]}
