# A patch, not a whole object:
#   kubectl patch -n argocd configmap/argocd-cm --patch-file examples/argocd/health-checks.yaml
# It replaces resource.customizations, so merge in any that you have.
apiVersion: v1
kind: ConfigMap
metadata: {name: argocd-cm, namespace: argocd}
data:
  resource.customizations: |
    gateway.sluice.dev/*:
      health.lua: |
        local status = obj.status or {}
        if status.observedGeneration == obj.metadata.generation then
          for _, condition in ipairs(status.conditions or {}) do
            if condition.type == "Ready" and condition.status == "True" then
              local releasing = {Progressing = "Progressing", Paused = "Suspended"}  -- a Canary's phases
              return {status = releasing[status.phase or ""] or "Healthy", message = condition.message}
            elseif condition.type == "Ready" and condition.status == "False" then
              return {status = "Degraded", message = condition.message}
            end
          end
        end
        return {status = "Progressing", message = "Waiting for Sluice"}

    gateway.networking.k8s.io/Gateway:
      health.lua: |
        local health = {status = "Progressing", message = "Waiting for the controller"}
        for _, condition in ipairs((obj.status or {}).conditions or {}) do
          local current = condition.observedGeneration == obj.metadata.generation
          if current and (condition.type == "Accepted" or condition.type == "Programmed") then
            local waiting = condition.reason == "Pending" or condition.reason == "AddressNotAssigned"
            if condition.status == "False" and not waiting then
              return {status = "Degraded", message = condition.message}
            elseif condition.type == "Programmed" then
              health.status = condition.status == "True" and "Healthy" or "Progressing"
              health.message = condition.message
            end
          end
        end
        return health

    gateway.networking.k8s.io/*Route:
      health.lua: |
        local health = {status = "Progressing", message = "Waiting for a Gateway to accept the route"}
        for _, parent in ipairs((obj.status or {}).parents or {}) do
          for _, condition in ipairs(parent.conditions or {}) do
            if condition.observedGeneration == obj.metadata.generation then
              local needed = condition.type == "Accepted" or condition.type == "ResolvedRefs"
              if (needed and condition.status == "False") or condition.type == "PartiallyInvalid" then
                return {status = "Degraded", message = condition.message}
              elseif condition.type == "Accepted" and condition.status == "True" then
                health = {status = "Healthy", message = condition.message}
              end
            end
          end
        end
        return health
