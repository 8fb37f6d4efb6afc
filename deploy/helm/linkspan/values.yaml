# values.schema.json describes each value, and docs/kubernetes.md has examples.
# Set image.repository, and sources or pullThrough.hosts.

image:
  repository: ""
  # The default is the chart's appVersion.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# What to serve, such as oci://harbor.example.com/tofu.
sources: []
registry:
  # A Secret of the type kubernetes.io/dockerconfigjson.
  existingSecret: ""
  plainHttp: []

# The URL that clients use, such as https://tofu.example.com.
publicUrl: ""
# Other names that DNS leads here, such as registry.terraform.io.
answerFor: []
defaultOrigin: ""

# Either of tokens and signIn makes the resolver private.
tokens:
  # Its key holds the token file: [[token]] tables in TOML, or one token a line.
  existingSecret: ""
  key: tokens
signIn:
  issuer: ""
  clientId: ""
  clientSecret:
    existingSecret: ""
    key: client-secret
  # The text of the rules file. Without an issuer, it lets in only CI jobs.
  rules: ""
  scopes: []
  lifetime: ""
# Without an existing Secret the chart makes one, and keeps it across upgrades. Tools that only
# render the chart, such as Argo CD, cannot see the old one, so give them your own.
urlSecret:
  existingSecret: ""
  key: url-secret

trust:
  # The text of cosign.pub, or of several such files.
  publicKeys: ""
  digests: []

pullThrough:
  hosts: []
  # Without a store, each pod keeps its own copies in its cache volume.
  store: ""
  allow: []
  networks: []

# More CA roots, for the registry, the issuer and the origins.
caRoots:
  existingConfigMap: ""
  key: ca.crt

# With this Secret, the pods serve HTTPS themselves.
tls:
  existingSecret: ""
ingress:
  enabled: false
  className: ""
  annotations: {}
  tlsSecret: ""
  answerForTlsSecret: ""
service:
  type: ClusterIP
  # 0 stands for 443 with tls.existingSecret, and for 80 without.
  port: 0
  annotations: {}

serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
  # A private resolver wants a token for its metrics too.
  token:
    existingSecret: ""
    key: token
  tlsConfig: {}

cache:
  memoryMiB: 64
  sizeLimit: 10Gi
  existingClaim: ""
refresh: 10s
log:
  format: json
  requests: true

replicaCount: 2
podDisruptionBudget:
  enabled: true
resources:
  requests: {cpu: 100m, memory: 128Mi}
  limits: {memory: 512Mi}
# Time for running downloads to end.
terminationGracePeriodSeconds: 300
# Set the three numbers to null where the platform chooses them, as OpenShift does.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
serviceAccountName: ""
# Is needed only to read the cluster's own keys, so that its pods can sign in.
automountServiceAccountToken: false
dnsPolicy: ClusterFirst
dnsConfig: {}

extraArgs: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
nameOverride: ""
fullnameOverride: ""
