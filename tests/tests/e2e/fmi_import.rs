//! FMUs as models of a run, beside FMPy. They come from qfmu, pythonfmu3, `host export` and C.

use tactus_tests::{Folder, Running, python, root};

/// Makes a test of each function in `tests/peers/fmi_import/cases.py`.
macro_rules! cases {
    ($($function:ident)*) => {$(
        #[test]
        fn $function() {
            let (folder, mut python) = (Folder::new(), python());
            python.arg("-B").arg(root().join("tests/peers/fmi_import/cases.py"));
            python.arg(stringify!($function));
            python.env("TMPDIR", folder.path("")).current_dir(folder.path(""));
            Running::start(&mut python).finish().ok();
        }
    )*};
}

cases! {
    qfmu_agrees_with_fmpy
    pythonfmu3_agrees_with_fmpy
    events_agree_with_fmpy
    events_come_at_their_nanosecond
    an_input_counts_from_its_own_time
    steps_end_at_the_rows_of_a_stimulus
    an_input_set_on_the_live_page_replays
    a_missed_change_gets_a_warning
    a_sixtieth_of_a_second_never_drifts
    every_type_goes_in_and_comes_out
    arrays_agree_with_fmpy_and_follow_their_size
    clocks_are_events_and_instances_share_nothing
    an_fmu_can_end_or_fail_the_run
    ctrl_c_leaves_no_files
    a_signal_while_loading_leaves_no_files
    an_exported_fmu_explains_itself
    delta_sigma_runs_as_two_coupled_fmus
    code_runs_only_with_the_flag
    odd_archives_read_like_clean_ones
    bad_input_gets_a_clear_error
}
