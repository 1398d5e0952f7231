# What the published CRDs allow in a `spec`, for just the fields that the gates use. Any other field
# is refused here, so look a new one up in the CRD. Both projects are under the Apache License 2.0.

# Argo Rollouts 1.5.0, by the Argo Authors: manifests/crds/analysis-template-crd.yaml.
argoproj.io/v1alpha1/AnalysisTemplate:
  type: object
  required: [metrics]
  additionalProperties: false
  properties:
    args:
      type: array
      items:
        type: object
        required: [name]
        additionalProperties: false
        properties: {name: {type: string}, value: {type: string}}
    metrics:
      type: array
      items:
        type: object
        required: [name, provider]
        additionalProperties: false
        properties:
          name: {type: string}
          initialDelay: {type: string}
          interval: {type: string}
          count: {type: [integer, string]}
          failureLimit: {type: [integer, string]}
          successCondition: {type: string}
          provider:
            type: object
            additionalProperties: false
            properties:
              prometheus:
                type: object
                additionalProperties: false
                properties: {address: {type: string}, query: {type: string}}

# Flagger, by the Flux authors: the CRD metrictemplates.flagger.app.
flagger.app/v1beta1/MetricTemplate:
  type: object
  required: [provider, query]
  additionalProperties: false
  properties:
    query: {type: string}
    provider:
      type: object
      required: [type]
      additionalProperties: false
      properties: {type: {enum: [prometheus]}, address: {type: string}}
