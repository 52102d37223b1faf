// Command flux-apply does to manifests what Flux's kustomize-controller does, with Flux's own libraries.
//
//	flux-apply apply < manifests                   prints each object's action, such as "unchanged"
//	flux-apply status [KUSTOMIZATION] < manifests  prints each object's health, such as "Current"
//
// The status check uses the healthCheckExprs of the Kustomization file, if one is named, and kstatus otherwise.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/fluxcd/cli-utils/pkg/kstatus/polling"
	"github.com/fluxcd/cli-utils/pkg/kstatus/status"
	"github.com/fluxcd/pkg/apis/kustomize"
	"github.com/fluxcd/pkg/runtime/cel"
	"github.com/fluxcd/pkg/ssa"
	"github.com/fluxcd/pkg/ssa/normalize"
	"github.com/fluxcd/pkg/ssa/utils"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/client/config"
	"sigs.k8s.io/yaml"
)

type objects = []*unstructured.Unstructured

func main() {
	results, err := run(context.Background(), os.Args[1:])
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(results)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) (map[string]string, error) {
	if len(args) == 0 || (args[0] != "apply" && args[0] != "status") {
		return nil, errors.New("usage: flux-apply apply | status [KUSTOMIZATION]")
	}
	manifests, err := utils.ReadObjects(os.Stdin)
	if err != nil {
		return nil, err
	}
	rest, err := config.GetConfig()
	if err != nil {
		return nil, err
	}
	kube, err := client.New(rest, client.Options{})
	if err != nil {
		return nil, err
	}
	if args[0] == "apply" {
		return apply(ctx, kube, manifests)
	}
	var checks []kustomize.CustomHealthCheck
	if len(args) > 1 {
		if checks, err = readChecks(args[1]); err != nil {
			return nil, err
		}
	}
	results := map[string]string{}
	for _, object := range manifests {
		live := &unstructured.Unstructured{}
		live.SetGroupVersionKind(object.GroupVersionKind())
		if err := kube.Get(ctx, client.ObjectKeyFromObject(object), live); err != nil {
			return nil, err
		}
		result, err := health(ctx, live, checks)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", utils.FmtUnstructured(object), err)
		}
		results[utils.FmtUnstructured(object)] = result.Status.String()
	}
	return results, nil
}

func apply(ctx context.Context, kube client.Client, manifests objects) (map[string]string, error) {
	if err := normalize.UnstructuredList(manifests); err != nil {
		return nil, err
	}
	poller := polling.NewStatusPoller(kube, kube.RESTMapper(), polling.Options{})
	owner := ssa.Owner{Field: "kustomize-controller", Group: "kustomize.toolkit.fluxcd.io"}
	changes, err := ssa.NewResourceManager(kube, poller, owner).ApplyAllStaged(ctx, manifests, ssa.DefaultApplyOptions())
	if err != nil {
		return nil, err
	}
	results := map[string]string{}
	for _, change := range changes.Entries {
		results[change.Subject] = change.Action.String()
	}
	return results, nil
}

func readChecks(path string) ([]kustomize.CustomHealthCheck, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var kustomization struct {
		Spec struct {
			HealthCheckExprs []kustomize.CustomHealthCheck `json:"healthCheckExprs"`
		} `json:"spec"`
	}
	if err := yaml.Unmarshal(text, &kustomization); err != nil {
		return nil, err
	}
	if len(kustomization.Spec.HealthCheckExprs) == 0 {
		return nil, fmt.Errorf("%s has no spec.healthCheckExprs", path)
	}
	return kustomization.Spec.HealthCheckExprs, nil
}

func health(ctx context.Context, live *unstructured.Unstructured, checks []kustomize.CustomHealthCheck) (*status.Result, error) {
	for _, check := range checks {
		if check.APIVersion == live.GetAPIVersion() && check.Kind == live.GetKind() {
			evaluator, err := cel.NewStatusEvaluator(&check.HealthCheckExpressions)
			if err != nil {
				return nil, err
			}
			return evaluator.Evaluate(ctx, live)
		}
	}
	return status.Compute(live)
}
